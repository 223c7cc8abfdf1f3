"""lgrow grows trees: L-systems coupled to light and a carbon balance."""
