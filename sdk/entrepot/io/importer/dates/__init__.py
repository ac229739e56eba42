"""From dates and labels to the periods of the horizon."""
