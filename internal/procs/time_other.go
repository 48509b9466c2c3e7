//go:build !unix

package procs

import "time"

func processorTime() (_ time.Duration, known bool) { return 0, false }
