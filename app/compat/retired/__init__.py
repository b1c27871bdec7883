"""Released code that the product no longer uses. It is imported only when a program asks for it."""
