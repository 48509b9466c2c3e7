package ssf

import (
	"testing"

	"github.com/inssp/inssp/bcsm"
	"github.com/inssp/inssp/inap"
	"github.com/inssp/inssp/leg"
)

// BenchmarkTranslation is the commonest call: an InitialDP, and a Connect in an End.
func BenchmarkTranslation(b *testing.B) {
	for _, p := range Profiles() {
		b.Run(p.Name, func(b *testing.B) {
			config := &Config{SCFs: []*SCF{{Name: "main", Profile: p}}}
			dp := bcsm.AnalysedInformation
			if p == inap.CAP2 {
				dp = bcsm.CollectedInformation
			}
			config.Triggers.Add(&Trigger{DP: dp, Prefix: "0120", ServiceKey: 10, SCF: "main"})
			argument := must(p.Encode(&inap.Connect{DestinationRoutingAddress: []inap.Number{{Digits: "0312345678"}}}))
			inputs := []Input{
				Event{leg.Offered{Setup: leg.Setup{Called: "0120123456", Calling: leg.Party{Number: "0611112222"}}}},
				Message{Dialogue: 1, Kind: End, Components: []Component{{Kind: Invoke, Op: inap.OpConnect, Parameter: argument}}},
			}
			b.ReportAllocs()
			for b.Loop() {
				var call Call
				for _, in := range inputs {
					call.Step(config, epoch, in)
				}
				if !call.Done() || call.state.Record.Routed != "0312345678" {
					b.Fatalf("the call came to %+v", call.Record())
				}
			}
		})
	}
}
