"""Speed and memory of `entrepot solve`, beside the direct method and SCIP."""
