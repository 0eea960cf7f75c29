"""What a gather says of itself: NMO velocity, and the ground roll's dispersion, cone and band."""
