"""What a design is: quantities, expressions, elements, the mask, and the files that hold them."""
