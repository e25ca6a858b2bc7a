"""From a walk to the sample's own sequence."""
