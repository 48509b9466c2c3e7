package main

import (
	"os"
	"runtime"
)

// heapRoom is how much more than usual a small heap may grow between two collections.
const heapRoom = 16 << 20

// collectSeldom spares a command with a small heap, which makes short-lived calls as fast as
// it can, a collection every few hundred of them. It lasts until end is called, and does
// nothing if the user has tuned the collector.
func collectSeldom() (end func()) {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return func() {}
	}
	// The collector counts this as live, but it is never touched, and so takes no memory.
	ballast := make([]byte, heapRoom)
	return func() { runtime.KeepAlive(ballast) }
}
