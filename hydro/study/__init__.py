"""What a site should yield: river records in, a design study out."""
