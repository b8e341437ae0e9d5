"""The crossing from symbols to numbers, and what the lambdified code calls."""
