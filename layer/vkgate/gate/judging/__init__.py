"""Groups violations into findings, and applies the configuration and the baseline to them."""
