package leg

// Event is something that happened to a leg. The types of this package are
// the only ones.
type Event interface{ event() }

// Offered starts a call: the Caller waits, unanswered unless Answered is set.
type Offered struct {
	Setup    Setup
	Answered bool
}

// Advanced tells that a dialled leg has reached a Stage: Ringing, Early or Up.
// Ringing and Early may come in either order, and more than once.
type Advanced struct {
	Leg   ID
	Stage Stage
	// Backward is filled in if the Dial asked for it.
	Backward Backward
}

// Released tells that a leg has gone, or has been taken from the controller.
// It is the leg's last event. It need not come for a leg that the controller
// released or handed back.
type Released struct {
	Leg   ID
	Cause Cause
	// Redirection is set, beside cause 23, if the leg was Redirectable and the far end
	// named another number. It has Called, and what Redirect sends of Forward.
	Redirection *Setup
}

// Digit is a key that a party pressed: 0-9, *, # or A-D.
type Digit struct {
	Leg ID
	Key byte
}

// Played tells that the Play with this Ref has come to its end, or Failed. It
// does not come for one that was stopped.
type Played struct {
	Leg    ID
	Ref    uint16
	Failed bool
}

func (Offered) event()  {}
func (Advanced) event() {}
func (Released) event() {}
func (Digit) event()    {}
func (Played) event()   {}
