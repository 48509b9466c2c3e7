package bcsm

import "github.com/inssp/inssp/internal/fsm"

const (
	table242   = "part 2, table 2-4-2"
	anyState   = "part 4, 11.5.2"
	scfRelease = "part 2, 12.4.3.51"
)

// originating is the originating BCSM. Table 2-4-2 gives the transitions of a
// call that moves on; the rest are the ways out of a call that is suspended.
var originating = fsm.Table[Point]{
	{From: ONull, To: OrigAttemptAuthorized, On: "a call is offered", Clause: table242},
	{From: OrigAttemptAuthorized, To: CollectInformation, On: "continue", Clause: table242},
	{From: OrigAttemptAuthorized, To: AnalyseInformation, On: "Connect", Clause: table242},
	{From: CollectInformation, To: AnalyseInformation, On: "the number came en bloc", Clause: "part 2, 4.2.2.1.3"},
	{From: CollectInformation, To: OException, On: "no number", Clause: table242},
	{From: CollectInformation, To: OAbandon, On: "the caller gives up", Clause: table242},
	{From: AnalyseInformation, To: AnalysedInformation, On: "the number is analysed", Clause: table242},
	{From: AnalyseInformation, To: OException, On: "invalid number", Clause: table242},
	{From: AnalyseInformation, To: OAbandon, On: "the caller gives up", Clause: table242},
	{From: AnalysedInformation, To: RoutingAndAlerting, On: "continue", Clause: table242},
	{From: AnalysedInformation, To: AnalyseInformation, On: "Connect", Clause: table242},
	{From: RoutingAndAlerting, To: OCalledPartyBusy, On: "a busy cause", Clause: table242},
	{From: RoutingAndAlerting, To: ONoAnswer, On: "no answer in time", Clause: table242},
	{From: RoutingAndAlerting, To: OAnswer, On: "answer", Clause: table242},
	{From: RoutingAndAlerting, To: OAbandon, On: "the caller gives up", Clause: table242},
	{From: RoutingAndAlerting, To: OException, On: "any other failure", Clause: table242},
	{From: OCalledPartyBusy, To: OException, On: "continue", Clause: table242},
	{From: OCalledPartyBusy, To: AnalyseInformation, On: "Connect", Clause: table242},
	{From: ONoAnswer, To: OException, On: "continue", Clause: table242},
	{From: ONoAnswer, To: AnalyseInformation, On: "Connect", Clause: table242},
	{From: OAnswer, To: OActive, On: "continue", Clause: table242},
	{From: OActive, To: ODisconnect, On: "a party hangs up", Clause: table242},
	{From: OActive, To: OException, On: "the connection fails", Clause: table242},
	{From: ODisconnect, To: ONull, On: "continue", Clause: table242},
	{From: OAbandon, To: ONull, On: "continue", Clause: table242},
	{From: OException, To: ONull, On: "resources are released", Clause: table242},

	{From: OrigAttemptAuthorized, To: OAbandon, On: "the caller gives up", Clause: anyState},
	{From: AnalysedInformation, To: OAbandon, On: "the caller gives up", Clause: anyState},
	{From: OCalledPartyBusy, To: OAbandon, On: "the caller gives up", Clause: anyState},
	{From: ONoAnswer, To: OAbandon, On: "the caller gives up", Clause: anyState},
	{From: OAnswer, To: ODisconnect, On: "a party hangs up", Clause: anyState},
	{From: OrigAttemptAuthorized, To: OException, On: "ReleaseCall, or no instruction", Clause: scfRelease},
	{From: AnalysedInformation, To: OException, On: "ReleaseCall, or no instruction", Clause: scfRelease},
	{From: OAnswer, To: OException, On: "ReleaseCall, or no instruction", Clause: scfRelease},
}
