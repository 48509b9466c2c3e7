// Package telemetry tells what a node is doing: in metrics, in traces, and in a log that
// neither floods nor gives numbers away.
package telemetry

import (
	"context"
	"log/slog"
	"regexp"
	"strings"
	"sync"
	"time"

	"github.com/inssp/inssp/leg"
)

// Mask says whether telephone numbers are to be partly hidden.
type Mask bool

// Number returns a number as it may be shown. Masked, it keeps less than half, and at
// most four characters: enough to tell the service or the area.
func (m Mask) Number(number string) string {
	if !m || number == "" {
		return number
	}
	digits := []rune(number)
	keep := min(4, (len(digits)-1)/2)
	return string(digits[:keep]) + strings.Repeat("x", len(digits)-keep)
}

// Party returns the number of a party as it may be shown: not at all if it is withheld.
func (m Mask) Party(p leg.Party) string {
	if p.Withheld {
		return ""
	}
	return m.Number(p.Number)
}

// longNumber is longer than a port or a point code.
var longNumber = regexp.MustCompile(`\d{6,}`)

func (m Mask) attr(a slog.Attr) slog.Attr {
	switch a.Key {
	case "dialled", "routed":
		return slog.String(a.Key, m.Number(a.Value.String()))
	case "error", "panic":
		// Asterisk's refusals quote dial strings.
		return slog.String(a.Key, longNumber.ReplaceAllStringFunc(a.Value.String(), m.Number))
	}
	return a
}

// Of each kind of finding from each SCF, findingBurst are logged in a findingWindow.
const (
	findingBurst  = 5
	findingWindow = time.Minute
)

// Logger returns base with numbers masked, if asked, and recurring findings thinned out.
func Logger(base *slog.Logger, mask Mask) *slog.Logger {
	return slog.New(&filter{base.Handler(), mask, &throttle{kinds: map[findingKind]window{}}})
}

type filter struct {
	slog.Handler
	mask     Mask
	findings *throttle
}

func (f *filter) WithAttrs(attrs []slog.Attr) slog.Handler {
	return &filter{f.Handler.WithAttrs(attrs), f.mask, f.findings}
}

func (f *filter) WithGroup(name string) slog.Handler {
	return &filter{f.Handler.WithGroup(name), f.mask, f.findings}
}

func (f *filter) Handle(ctx context.Context, r slog.Record) error {
	if r.Message == "finding" {
		omitted, ok := f.findings.admit(&r)
		if !ok {
			return nil
		}
		if omitted > 0 {
			r = r.Clone()
			r.AddAttrs(slog.Int("omitted", omitted))
		}
	}
	if !f.mask {
		return f.Handler.Handle(ctx, r)
	}
	masked := slog.NewRecord(r.Time, r.Level, r.Message, r.PC)
	for a := range r.Attrs {
		masked.AddAttrs(f.mask.attr(a))
	}
	return f.Handler.Handle(ctx, masked)
}

// findingKind has few values: names come from the configuration, and codes from the core.
type findingKind struct{ scf, code string }

type window struct {
	began time.Time
	seen  int
}

type throttle struct {
	mu    sync.Mutex
	kinds map[findingKind]window
}

// admit reports whether a finding is to be logged, and how many like it were not.
func (t *throttle) admit(r *slog.Record) (omitted int, ok bool) {
	var kind findingKind
	for a := range r.Attrs {
		switch a.Key {
		case "scf":
			kind.scf = a.Value.String()
		case "code":
			kind.code = a.Value.String()
		}
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	w := t.kinds[kind]
	if r.Time.Sub(w.began) >= findingWindow {
		omitted, w = max(0, w.seen-findingBurst), window{began: r.Time}
	}
	w.seen++
	t.kinds[kind] = w
	return omitted, w.seen <= findingBurst
}
