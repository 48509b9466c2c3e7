// Package bcsm is the basic call state model of TTC JT-Q1228-b, part 2, 4.2:
// the points that a call passes, the transitions between them, and the arming
// of detection points. It is plain data and does no I/O.
package bcsm

import "strconv"

// Point is a detection point (DP) or a point in call (PIC). A DP has the number
// that the standard and INAP's EventTypeBCSM give it.
type Point uint8

// The detection points.
const (
	OrigAttemptAuthorized Point = 1
	AnalysedInformation   Point = 3
	OCalledPartyBusy      Point = 5
	ONoAnswer             Point = 6
	OAnswer               Point = 7
	ODisconnect           Point = 9
	OAbandon              Point = 10
)

// The points in call.
const (
	ONull              Point = 0
	CollectInformation Point = 102
	AnalyseInformation Point = 103
	RoutingAndAlerting Point = 104
	OActive            Point = 105
	OException         Point = 106
)

var names = map[Point]string{
	OrigAttemptAuthorized: "Origination_Attempt_Authorized",
	AnalysedInformation:   "Analysed_Information",
	OCalledPartyBusy:      "O_Called_Party_Busy",
	ONoAnswer:             "O_No_Answer",
	OAnswer:               "O_Answer",
	ODisconnect:           "O_Disconnect",
	OAbandon:              "O_Abandon",
	ONull:                 "O_Null_&_Authorize_Origination_Attempt",
	CollectInformation:    "Collect_Information",
	AnalyseInformation:    "Analyse_Information",
	RoutingAndAlerting:    "Routing_&_Alerting",
	OActive:               "O_Active",
	OException:            "O_Exception",
}

// String returns the standard's name for the point.
func (p Point) String() string {
	if name, ok := names[p]; ok {
		return name
	}
	return "point " + strconv.Itoa(int(p))
}

// Answered reports whether the called party has answered by this point. From
// then on a caller who hangs up disconnects; before, the caller abandons.
func (p Point) Answered() bool { return p == OAnswer || p == OActive || p == ODisconnect }

// Leads reports whether the model may go from p straight to next.
func (p Point) Leads(next Point) bool { return originating.Allows(p, next) }
