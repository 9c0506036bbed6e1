"""Programs behind the Makefile. Run them from the top of the checkout: python -m scripts.NAME."""
