package main

import (
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"text/tabwriter"
	"time"
)

// report is what a run found. Its JSON form is for reading, and is no promise.
type report struct {
	Version int       `json:"version"`
	Began   time.Time `json:"began"`
	Machine string    `json:"machine"`
	Figures []figure  `json:"figures"`
	Notes   []string  `json:"notes"`
	Trials  []trial   `json:"trials"`
}

func newReport() report {
	processor := runtime.GOARCH
	info, _ := os.ReadFile("/proc/cpuinfo") // the architecture will do
	if m := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info); m != nil {
		processor = string(m[1])
	}
	return report{Version: 1, Began: time.Now(), Machine: fmt.Sprintf("%d cores of %s, %s", runtime.NumCPU(), processor, runtime.Version())}
}

// figure is one line of the table. Its target is for the ratio or, if there is no
// baseline, for the value.
type figure struct {
	Row      string  `json:"row"`
	Measure  string  `json:"measure"`
	Value    float64 `json:"value"`
	Baseline float64 `json:"baseline,omitzero"`
	Ratio    float64 `json:"ratio,omitzero"`
	Target   string  `json:"target,omitzero"`
	Verdict  string  `json:"verdict,omitzero"`
}

// target is a bound. The zero value is none.
type target struct{ atLeast, atMost float64 }

// judge fills in the verdict. Zero is no measurement, and meets nothing.
func (t target) judge(f figure, n float64) figure {
	switch {
	case t.atLeast > 0:
		f.Target = fmt.Sprintf(">= %g", t.atLeast)
	case t.atMost > 0:
		f.Target = fmt.Sprintf("<= %g", t.atMost)
	default:
		return f
	}
	switch {
	case n == 0:
		f.Verdict = "not measured"
	case n < t.atLeast, t.atMost > 0 && n > t.atMost:
		f.Verdict = "MISSED"
	default:
		f.Verdict = "met"
	}
	return f
}

func (r *report) compare(row, measure string, value, baseline float64, t target) {
	f := figure{Row: row, Measure: measure, Value: value, Baseline: baseline}
	if baseline > 0 {
		f.Ratio = value / baseline
	}
	r.Figures = append(r.Figures, t.judge(f, f.Ratio))
}

func (r *report) state(row, measure string, value float64, t target) {
	r.Figures = append(r.Figures, t.judge(figure{Row: row, Measure: measure, Value: value}, value))
}

func (r *report) note(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

func (r *report) print(out io.Writer) {
	fmt.Fprintf(out, "\n%s, for %v\n\n", r.Machine, time.Since(r.Began).Round(time.Second))
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, "ROW\tMEASURE\tINSSP\tBASELINE\tRATIO\tTARGET\t")
	for _, f := range r.Figures {
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\t%s\t%s\n", f.Row, f.Measure, digits(f.Value), digits(f.Baseline), digits(f.Ratio), f.Target, f.Verdict)
	}
	_ = w.Flush() // as with the other lines, a closed output is no one's loss
	for _, n := range r.Notes {
		fmt.Fprintln(out, n)
	}
}

// digits gives three significant digits, or all those of the whole part.
func digits(n float64) string {
	if n <= 0 {
		return ""
	}
	return strconv.FormatFloat(n, 'f', max(0, 2-int(math.Floor(math.Log10(n)))), 64)
}

// quantile returns the value at rank q by interpolation, or zero if there are none.
func quantile(values []float64, q float64) float64 {
	if len(values) == 0 {
		return 0
	}
	sorted := slices.Sorted(slices.Values(values))
	whole, part := math.Modf(q * float64(len(sorted)-1))
	i := int(whole)
	return sorted[i] + part*(sorted[min(i+1, len(sorted)-1)]-sorted[i])
}

// median is that of one measure over the rounds.
func median[T any](rounds []T, measure func(T) float64) float64 {
	var values []float64
	for _, r := range rounds {
		values = append(values, measure(r))
	}
	return quantile(values, 0.5)
}

func itself(n float64) float64 { return n }
