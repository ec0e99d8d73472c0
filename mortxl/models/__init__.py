"""The models, each on the protocol in `protocol.py`."""
