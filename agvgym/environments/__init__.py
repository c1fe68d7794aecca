"""From a problem's kernels to Gymnasium: the single and the vector environment, and the batch under both."""
