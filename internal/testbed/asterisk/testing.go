package asterisk

import (
	"context"
	"testing"
	"time"

	"github.com/inssp/inssp/internal/testbed/tools"
)

// New is Start for a test. It closes Asterisk at the end, and shows its log if
// the test failed.
func New(t testing.TB, c Config) *Server {
	t.Helper()
	tools.Need(t, tools.Asterisk)
	s, err := Start(t.Context(), c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Logf("Asterisk's log ends:\n%s", tools.Tail(s.Log(), 60))
		}
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	})
	return s
}

// CheckIdle is WaitIdle for a test or its clean-up.
func (s *Server) CheckIdle(t testing.TB) {
	t.Helper()
	ctx, cancel := context.WithTimeout(context.Background(), 30*time.Second)
	defer cancel()
	if err := s.WaitIdle(ctx); err != nil {
		t.Error(err)
	}
}
