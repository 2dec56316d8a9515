"""ICC profiles: written as version 2, which every colour engine reads, and read through Little CMS."""
