"""What is worked out from problems and plans: scenarios, studies and stochastic programs."""
