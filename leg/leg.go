// Package leg is the vocabulary between the service switching function and a
// switch: a few events that a leg reports and a few commands that it obeys.
// It knows neither INAP nor any one switch.
package leg

import "context"

// CallID names a call on one switch. The switch chooses it, and it stays the
// same across restarts of the controller.
type CallID string

// ID names a leg within its call. An ID is never used twice in a call, so a
// late event cannot be taken for a newer leg's. It is not an INAP leg id.
type ID uint16

// Caller is the incoming leg. The legs that the controller dials count up
// from 2.
const Caller ID = 1

// Cause is a cause value of ITU-T Q.850. Zero means that none is known.
type Cause uint8

// The causes that the controller and the switches produce themselves.
const (
	Unallocated      Cause = 1
	NoRoute          Cause = 3
	NormalClearing   Cause = 16
	UserBusy         Cause = 17
	NoUserResponding Cause = 18
	NoAnswer         Cause = 19
	Redirected       Cause = 23
	RoutingError     Cause = 25
	InvalidNumber    Cause = 28
	Unspecified      Cause = 31
	NoCircuit        Cause = 34
	TemporaryFailure Cause = 41
	Congestion       Cause = 42
	TimerExpired     Cause = 102
)

// Switch carries calls. Its methods are safe for concurrent use, but the
// controller makes only one Describe, Do or Inspect at a time for each call.
// Those return an error within seconds if the switch does not respond.
type Switch interface {
	// Run reports to h, reconnecting as needed, until ctx ends.
	Run(ctx context.Context, h Handler) error

	// Describe completes the Setup of an Offered with what costs the switch a
	// request to learn. If it fails, the Setup returned has the calling
	// party withheld.
	Describe(ctx context.Context, call CallID, s Setup) (Setup, error)

	// Do carries out the commands of one step, in order. A Dial and the
	// Connect that follows it take effect as one: the path is there before
	// the far end can respond.
	//
	// A command that is repeated, or is for a leg that has gone, does no harm
	// and is no error. A leg that cannot be dialled is reported as Released.
	// An error therefore means that the switch could not be told, and the
	// same commands may be given again.
	Do(ctx context.Context, call CallID, commands ...Command) error

	// Inspect tells what is left of a call now. Unless no leg is, the call can
	// be controlled afterwards as if it had been followed from its start.
	Inspect(ctx context.Context, call CallID) (Snapshot, error)
}

// Handler receives what a Switch reports. Its methods are called one at a
// time and must not block.
type Handler interface {
	// Connected tells that events flow, and which calls the switch holds for
	// this controller. Events since the last Disconnected are lost.
	Connected(calls []CallID)
	// Disconnected tells that events have stopped, and why.
	Disconnected(err error)
	// Event reports on one call. The events of a leg come in order.
	Event(call CallID, e Event)
}

// Stage is how far a leg's set-up has come.
type Stage uint8

// The stages of a leg, in the order in which it passes them.
const (
	Trying  Stage = iota // offered or dialled, and no more
	Ringing              // 180: alerted, without audio
	Early                // 183: audio before answer
	Up                   // answered
)

// Snapshot is a call as the switch has it.
type Snapshot struct {
	// Setup is as in Offered. It is valid if the Caller is among the Legs.
	Setup Setup
	Legs  []Status
	// Paths are those in force.
	Paths []Path
	// Answered tells that the Caller has gone, but is known to have been Up. A switch
	// need not know.
	Answered bool
}

// Status is the stage of one leg in a Snapshot.
type Status struct {
	Leg   ID
	Stage Stage
}
