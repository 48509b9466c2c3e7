package tcap

import (
	"runtime"
	"testing"
	"time"
)

// BenchmarkDialogue is a Begin answered by an End, at both ends.
func BenchmarkDialogue(b *testing.B) {
	argument := unhex("300380010a")
	for b.Loop() {
		ssf, scp := Dialogue{LocalID: ours, Peer: scf, Context: ttc}, Dialogue{LocalID: scfs}
		must(ssf.Invoke(op(0), Class2, time.Second, argument))
		scp.Receive(incoming(must(ssf.Begin(epoch)).Data))
		must(scp.Invoke(op(20), Class2, time.Second, argument))
		ssf.Receive(incoming(must(scp.End()).Data))
	}
}

// BenchmarkMemory keeps 100,000 dialogues, each in the table with an invocation running.
func BenchmarkMemory(b *testing.B) {
	const count = 100_000
	heap := func() float64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	for b.Loop() {
		before, e := heap(), NewEndpoint(Config{}, nil)
		for range count {
			d := begun(Class2)
			d.LocalID = must(e.Allocate(ReceiverFunc(func(in Incoming) { d.Receive(in) })))
			d.Receive(wire(Message{Type: Continue, OTID: scfs, DTID: d.LocalID, Dialogue: &DialoguePDU{Type: AARE, Context: ttc}}))
		}
		b.ReportMetric((heap()-before)/count, "B/dialogue")
		runtime.KeepAlive(e)
	}
}
