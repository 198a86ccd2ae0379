"""The pages on which an operator writes. Each shows what would happen, and then asks for a confirmation."""
