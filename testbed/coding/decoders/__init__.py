"""The four decoders. Each takes a sink's frames tick by tick, and gives m_t after r_(t+δ)."""
