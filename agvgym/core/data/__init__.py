"""Plain Python that instances and checkers share."""
