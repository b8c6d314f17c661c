"""One file for each value of `product_basis`."""
