"""What a simulator of a basin takes in and gives out."""
