"""What a design is: elements, parameters, expressions, the mask, and the design file."""
