//! Events as text, JSON, CSV and pictures.
