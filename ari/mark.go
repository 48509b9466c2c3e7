package ari

import "context"

// markVariable is the global variable that holds the application's mark.
func (s *Switch) markVariable() string { return "INSSP_OWNER_" + s.app }

// Mark returns what SetMark last left on this Asterisk for the application, or nothing
// after a restart of Asterisk. Controllers can use it to agree on which of them connects.
// Like SetMark, it leaves the event socket alone.
func (s *Switch) Mark(ctx context.Context) (string, error) {
	var reply struct {
		Value string `json:"value"`
	}
	err := s.rest.apart().do(ctx, get("asterisk/variable", &reply, "variable", s.markVariable()))
	return reply.Value, err
}

// SetMark leaves a short text on Asterisk, in a global variable.
func (s *Switch) SetMark(ctx context.Context, value string) error {
	return s.rest.apart().do(ctx, post("asterisk/variable", "variable", s.markVariable(), "value", value))
}
