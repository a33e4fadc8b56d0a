"""What a certificate is made to: orders and specifications."""
