"""The methods of Li et al. (2022) and Mousavi et al. (2017), as they describe them."""
