package leg

import "time"

// Command is an order to the switch. The types of this package are the only
// ones.
type Command interface{ command() }

// Proceed gives the Caller back untouched, to go on where it left the
// dialplan. The switch then forgets the call.
type Proceed struct{}

// Route gives the Caller back to be routed to Setup.Called by the switch's own
// tables. The switch then forgets the call. A Caller that cannot be routed is
// released with a cause that says so.
//
// With Watch the switch does not forget the call. It reports the far end under
// that ID, and the release of whichever party goes first, as it would for a Dial
// in a two-way path. Of the commands, only the Caller's Release then has an effect.
type Route struct {
	Setup Setup `json:"setup"`
	Watch ID    `json:"watch,omitempty"`
}

// Redirect releases the unanswered Caller with cause 23, and asks the switch before
// to call Setup.Called itself, with the PHSNumber, RedirectReason and RedirectCounter
// of Setup.Forward.
type Redirect struct {
	Setup Setup `json:"setup"`
}

// Limit has the switch release a leg by itself at a time, even if the controller has
// gone by then. It takes the place of any Limit before; the zero time lifts it.
type Limit struct {
	Leg ID        `json:"leg"`
	At  time.Time `json:"at,omitzero"`
}

// Dial creates a leg to Setup.Called, on the Caller's behalf if there still is one.
//
// To Dial the Caller itself starts a call that no one offered, under a CallID of
// the controller's choice: letters, digits and hyphens. That Caller advances like
// any dialled leg, and once it is Up it is like any answered Caller.
type Dial struct {
	Leg   ID    `json:"leg"`
	Setup Setup `json:"setup"`
	// Redirectable has a redirection by the far end reported in Released, for the
	// controller to follow.
	Redirectable bool `json:"redirectable,omitempty"`
	// Backward asks for the backward parameters in the leg's Advanced events.
	Backward bool `json:"backward,omitempty"`
}

// Advance takes the Caller to a Stage: it sends Ringing, Early or Up. To a
// Caller that is already Up or Early, Ringing is a ringback tone, which lasts
// until the next Advance.
type Advance struct {
	Stage Stage `json:"stage"`
}

// Connect states all the speech paths of the call, in place of those before.
// A leg that is in none hears silence. A leg listens on one path at most.
type Connect struct {
	Paths []Path `json:"paths,omitempty"`
}

// Path is a set of legs that hear each other.
//
// A two-way path is also transparent to signalling: when a dialled leg in it
// advances, an unanswered Caller in it advances too, and so is answered. What
// happened before the path was made is not passed on. A one-way path passes no
// signalling.
type Path struct {
	Legs []ID `json:"legs"`
	// OneWay limits a path of two legs to the first hearing the second.
	OneWay bool `json:"one_way,omitempty"`
}

// Inform leaves backward parameters with the Caller, for the switch to send or
// record.
type Inform struct {
	Backward Backward `json:"backward"`
}

// Release ends a leg with a cause.
type Release struct {
	Leg   ID    `json:"leg"`
	Cause Cause `json:"cause"`
}

// Play plays sounds to a leg, one after another, without answering it. It
// takes the place of any Play that is under way there. A later step that
// advances the leg or changes its path may stop it.
type Play struct {
	Leg ID `json:"leg"`
	// Ref comes back in Played. It is not used twice in a call.
	Ref    uint16  `json:"ref"`
	Sounds []Sound `json:"sounds"`
}

// Stop ends the Play that is under way on a leg, if any.
type Stop struct {
	Leg ID `json:"leg"`
}

// Sound is one part of a Play.
type Sound struct {
	Kind  SoundKind `json:"kind"`
	Value string    `json:"value"`
}

// SoundKind tells how a Sound's Value is played.
type SoundKind string

// The kinds of Sound.
const (
	Recording SoundKind = "sound"  // the name of a recording
	Tone      SoundKind = "tone"   // the name of a tone, which may play until stopped
	Digits    SoundKind = "digits" // digits, said one by one
	Number    SoundKind = "number" // digits, said as a number
	Date      SoundKind = "date"   // YYYY-MM-DD
	Time      SoundKind = "time"   // HH:MM
)

func (Proceed) command()  {}
func (Route) command()    {}
func (Redirect) command() {}
func (Limit) command()    {}
func (Dial) command()     {}
func (Advance) command()  {}
func (Connect) command()  {}
func (Inform) command()   {}
func (Release) command()  {}
func (Play) command()     {}
func (Stop) command()     {}
