"""The gRPC server. It keeps nothing of its own, so any gateway can serve any call."""
