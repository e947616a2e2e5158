"""The HTTP side: the routes that Label Studio calls, and the server behind them."""
