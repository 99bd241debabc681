"""The three ways to fly a formation along an Archimedean spiral (Diaz Aguilo, 2008)."""
