"""The search for plans: designs, their flows, and the loading of vehicles."""
