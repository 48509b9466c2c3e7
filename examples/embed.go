// Package examples holds the example files that are built into inssp.
package examples

import "embed"

// Services are the lab SCF files that together make the built-in lab SCF.
//
//go:embed scf/freephone.yaml scf/portability.yaml scf/procedures.yaml
//go:embed scf/prepaid.yaml scf/calling-card.yaml scf/forwarding.yaml scf/click-to-dial.yaml scf/three-party.yaml
var Services embed.FS
