"""From a rheometer's file to its flow curves and frequency sweeps."""
