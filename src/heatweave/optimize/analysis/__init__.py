"""What an answer rests on, worked out once it is found."""
