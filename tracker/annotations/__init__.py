"""What users said: boxes, absences, their files, projects and saved targets."""

from sievetrack.shadowing import refuse_shadow

refuse_shadow("stream")
