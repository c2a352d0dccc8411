"""What the patient is asked to do and when: protocols, cues and their texts."""
