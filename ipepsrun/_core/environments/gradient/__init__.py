"""The energy of an iPEPS as plain contractions, and its gradient by automatic differentiation."""
