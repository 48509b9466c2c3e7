// Command bench measures inssp beside baselines that it shares no code with.
// docs/performance.md has the method.
package main

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io/fs"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

//go:embed files
var files embed.FS

// A row is one kind of work. Those that go through Asterisk have no measure: they are
// run together, so that they alternate with each other and with their baseline.
type row struct {
	name    string
	measure func(*bench, context.Context) error
}

var rows = []row{
	{"codec", (*bench).codec},
	{"signalling", (*bench).signalling},
	{"monitored", (*bench).monitored},
	{name: translated.name}, {name: watched.name}, {name: held.name}, {name: heldLocal.name}, {name: overload.name},
}

// bench is one run.
type bench struct {
	inssp, profiles string
	// dir has the embedded files, and all that the run writes.
	dir            string
	trial          time.Duration
	rounds, search int
	rate           float64
	calls          int
	report         report
}

func main() {
	var b bench
	flag.StringVar(&b.inssp, "inssp", "bin/inssp", "the `binary` to measure")
	flag.DurationVar(&b.trial, "trial", 10*time.Second, "how long each trial places calls")
	flag.IntVar(&b.rounds, "rounds", 3, "how often the two sides alternate")
	flag.IntVar(&b.search, "search", 8, "trials in the search for each clean rate")
	flag.Float64Var(&b.rate, "rate", 40, "calls a second while set-up delay is measured")
	flag.IntVar(&b.calls, "calls", 100_000, "monitored calls; the baseline has a tenth")
	flag.StringVar(&b.profiles, "profiles", "", "write pprof profiles of the monitored calls to this `folder`")
	output := flag.String("json", "", "write the figures and every trial to this `file`")
	flag.Usage = func() {
		fmt.Fprintf(os.Stderr, "Usage: bench [flags] [ROW...]\nRows: %s\n", rowNames())
		flag.PrintDefaults()
	}
	flag.Parse()
	chosen, err := choose(flag.Args())
	if err == nil && (b.trial < time.Second || b.rounds < 1 || b.search < 0 || !(b.rate >= 1) || b.calls < 10) {
		err = errors.New("the least values are -trial 1s, -rounds 1, -search 0, -rate 1 and -calls 10")
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(2)
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err = b.run(ctx, chosen)
	stop()
	b.report.print(os.Stdout)
	if *output != "" {
		text, failed := json.MarshalIndent(b.report, "", " ")
		err = errors.Join(err, failed, os.WriteFile(*output, append(text, '\n'), 0o644))
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func rowNames() string {
	var names []string
	for _, r := range rows {
		names = append(names, r.name)
	}
	return strings.Join(names, " ")
}

// choose returns the named rows, or all.
func choose(names []string) ([]row, error) {
	for _, name := range names {
		if !slices.ContainsFunc(rows, func(r row) bool { return r.name == name }) {
			return nil, fmt.Errorf("there is no row %q; the rows are: %s", name, rowNames())
		}
	}
	return slices.DeleteFunc(slices.Clone(rows), func(r row) bool { return len(names) > 0 && !slices.Contains(names, r.name) }), nil
}

// run measures the rows. One that fails does not stop the others.
func (b *bench) run(ctx context.Context, chosen []row) (err error) {
	b.report = newReport()
	if b.dir, err = os.MkdirTemp("", "inssp-bench-"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.dir)) }()
	embedded, _ := fs.Sub(files, "files") // the name is valid
	if err = os.CopyFS(b.dir, embedded); err != nil {
		return err
	}
	if b.inssp, err = filepath.Abs(b.inssp); err != nil {
		return err
	}
	var through []path
	for _, r := range chosen {
		if r.measure == nil {
			through = append(through, paths[slices.IndexFunc(paths, func(p path) bool { return p.name == r.name })])
		} else if failed := r.measure(b, ctx); failed != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", r.name, failed))
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
	}
	if len(through) > 0 {
		err = errors.Join(err, b.throughAsterisk(ctx, through))
	}
	return err
}

func progress(format string, args ...any) { fmt.Fprintf(os.Stderr, format+"\n", args...) }
