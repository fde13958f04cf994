"""Reading streams off IDAES units."""
