package ssf

import (
	"slices"

	"github.com/inssp/inssp/bcsm"
	"github.com/inssp/inssp/inap"
)

// rules are what differs between the profiles in the behaviour of the SSF.
type rules struct {
	profile *inap.Profile
	// operations says in which states of its segment each operation may come.
	operations map[inap.OpCode]admission
	// acknowledged has the last disconnect notification wait for an End.
	acknowledged bool
	// narrow holds the SCF to what only JT-Q1228-b demands: no element beyond the
	// profile's, errors in an End, nothing after the instruction, and resources only
	// before the answer. The clauses that findings carry are that standard's.
	narrow bool
	// general allows call party handling on any view.
	general bool
	// triggers are the points at which the SCF can be asked, and notifies says that it
	// can also be merely told.
	triggers []bcsm.Point
	notifies bool
	// describe adds to an InitialDP what only this profile has. It reports false if
	// the called number does not fit. It has a copy of the step, since a pointer through a
	// function value would put every step on the heap.
	describe func(s step, scf *SCF, o origin, op *inap.InitialDP) bool
	// armable are the points that the SCF may arm.
	armable []bcsm.Point
	// continueAt are the points at which the letter allows Continue; nil means all.
	continueAt []bcsm.Point
	// routeAt are the points at which the call can be given a destination.
	routeAt []bcsm.Point
}

// admission gives the states in which an operation is allowed, and those in
// which it departs from its clause but has one safe meaning.
type admission struct {
	clause    string
	allowed   []csState
	tolerated []csState
}

func when(states ...csState) []csState { return states }

var ttc = &rules{
	profile: inap.TTC,
	operations: map[inap.OpCode]admission{
		inap.OpConnect:                                 {"17.37.3.1", when(csWaiting), nil},
		inap.OpContinue:                                {"17.39.3.1", when(csWaiting), when(csMonitoring, csIdle)},
		inap.OpReleaseCall:                             {"17.89.3.1", when(csWaiting, csMonitoring, csReserving), when(csTemporary, csIdle)},
		inap.OpRequestReportBCSMEvent:                  {"17.98.3.1", when(csWaiting), when(csMonitoring, csTemporary)},
		inap.OpRequestNotificationChargingEvent:        {"17.97.3.1", when(csWaiting), when(csMonitoring, csTemporary)},
		inap.OpSendChargingInformation:                 {"17.116.3.1", when(csWaiting), when(csMonitoring, csTemporary)},
		inap.OpEstablishTemporaryConnection:            {"17.53.3.1", when(csWaiting), nil},
		inap.OpInitiateTemporaryConnections:            {"17.133.3.1", when(csWaiting), nil},
		inap.OpDisconnectForwardConnection:             {"17.45.3.1", when(csTemporary), when(csWaiting)},
		inap.OpDisconnectForwardConnectionWithArgument: {"17.46.3.1", when(csTemporary), when(csWaiting)},
		inap.OpMoveLeg:                                 {"17.71.3.1", when(csWaiting), nil},
		inap.OpMergeCallSegments:                       {"17.68.3.1", when(csWaiting), nil},
	},
	acknowledged: true,
	narrow:       true,
	triggers:     []bcsm.Point{bcsm.OrigAttemptAuthorized, bcsm.AnalysedInformation},
	describe:     describeTTC,
	armable:      []bcsm.Point{bcsm.OCalledPartyBusy, bcsm.ONoAnswer, bcsm.OAnswer, bcsm.ODisconnect, bcsm.OAbandon},
	continueAt:   []bcsm.Point{bcsm.OAnswer},
	routeAt:      []bcsm.Point{bcsm.OrigAttemptAuthorized, bcsm.AnalysedInformation, bcsm.OCalledPartyBusy, bcsm.ONoAnswer},
}

var profiles = []*rules{ttc, cs1, cs2, cap2}

// Profiles returns the profiles that an SCF may have.
func Profiles() []*inap.Profile {
	all := make([]*inap.Profile, len(profiles))
	for i, p := range profiles {
		all[i] = p.profile
	}
	return all
}

// TriggerPoints returns the points at which a Trigger may be for an SCF of a profile,
// with or without Notify, in the order in which a call meets them.
func TriggerPoints(p *inap.Profile, notify bool) []bcsm.Point {
	if rules := rulesOf(p.Name); !notify || rules.notifies {
		return slices.Clone(rules.triggers)
	}
	return nil
}

func rulesOf(name string) *rules {
	for _, p := range profiles {
		if p.profile.Name == name {
			return p
		}
	}
	return ttc
}

func (r *relationship) rules() *rules { return rulesOf(r.Profile) }

// cite returns the clause of a departure, or nothing where it is not known for the
// profile. op is the operation in hand, if any.
func (p *rules) cite(d departure, op *inap.OperationSpec) string {
	switch {
	case p.narrow:
		return d.clause
	case op != nil && d == wrongState(d.clause):
		return p.operations[op.Code].clause
	}
	return ""
}

// admit checks an operation against the state of the segment that it is for. A
// nil segment is Idle.
func (s *step) admit(r *relationship, op inap.Operation, cs *segment) *refusal {
	state := csIdle
	if cs != nil {
		state = cs.State
	}
	a := r.rules().operations[op.Code()]
	if slices.Contains(a.allowed, state) {
		return nil
	}
	no := outOfSequence(a.clause, "not allowed in state "+state.String())
	if slices.Contains(a.tolerated, state) {
		return s.tolerate(r, no)
	}
	return no
}
