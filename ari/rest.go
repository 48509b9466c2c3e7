package ari

import (
	"context"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/goccy/go-json"
)

// sender is a pool.
type sender interface {
	send(ctx context.Context, message []byte, wanted bool) (status int, body []byte, err error)
	closeIdle()
}

// client makes REST requests.
type client struct {
	*endpoint
	base          string // ends in /ari/
	authorization string
	// prefix is the path of base, and headers are what follows the path in every request.
	prefix, headers string
	// spare is apart, so that a full pool cannot hold up what keeps the connection alive.
	pool, spare sender
}

func newClient(base *url.URL, user, password string, config *tls.Config) *client {
	toARI := func(s string) string { return strings.TrimSuffix(strings.TrimRight(s, "/"), "/ari") + "/ari/" }
	c := &client{
		endpoint:      newEndpoint(base, config),
		base:          toARI(base.String()),
		prefix:        toARI(base.EscapedPath()),
		authorization: "Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password)),
	}
	c.headers = " HTTP/1.1\r\nHost: " + base.Host + "\r\nAuthorization: " + c.authorization + "\r\n"
	c.pool, c.spare = newPool(c.endpoint, maxConnections), newPool(c.endpoint, 2)
	return c
}

// apart returns a client whose requests do not queue behind those of the calls.
func (c *client) apart() *client {
	other := *c
	other.pool = c.spare
	return &other
}

func (c *client) closeIdle() {
	c.pool.closeIdle()
	c.spare.closeIdle()
}

// request is one REST request. Body and reply are JSON, and optional.
type request struct {
	method, path string
	// query has names and values in turn. A name whose value is empty is left out.
	query       []string
	body, reply any
}

func get(path string, reply any, query ...string) request {
	return request{method: http.MethodGet, path: path, query: query, reply: reply}
}

func post(path string, query ...string) request {
	return request{method: http.MethodPost, path: path, query: query}
}

func remove(path string, query ...string) request {
	return request{method: http.MethodDelete, path: path, query: query}
}

func (r request) with(body any) request {
	r.body = body
	return r
}

// Asterisk reads a '+' in a path as a space, so paths are escaped as queries.
func channelPath(id string) string  { return "channels/" + url.QueryEscape(id) }
func bridgePath(id string) string   { return "bridges/" + url.QueryEscape(id) }
func playbackPath(id string) string { return "playbacks/" + url.QueryEscape(id) }

// do makes the request. Its error leaves the query out, which may hold numbers.
func (c *client) do(ctx context.Context, r request) error {
	if err := c.exchange(ctx, r); err != nil {
		return fmt.Errorf("%s %s%s: %w", r.method, c.base, r.path, err)
	}
	return nil
}

// message writes a request in HTTP/1.1 (RFC 9112). Its path has been escaped.
func (c *client) message(r request) ([]byte, error) {
	var body []byte
	if r.body != nil {
		var err error
		if body, err = json.Marshal(r.body); err != nil {
			return nil, err
		}
	}
	b := append(make([]byte, 0, 512+len(body)), r.method+" "+c.prefix+r.path...)
	separator := "?"
	for pair := range slices.Chunk(r.query, 2) {
		if pair[1] != "" {
			b, separator = append(b, separator+pair[0]+"="+url.QueryEscape(pair[1])...), "&"
		}
	}
	if b = append(b, c.headers...); body != nil {
		b = append(b, "Content-Type: application/json\r\n"...)
	}
	b = append(b, "Content-Length: "+strconv.Itoa(len(body))+"\r\n\r\n"...)
	return append(b, body...), nil
}

func (c *client) exchange(ctx context.Context, r request) error {
	message, err := c.message(r)
	if err != nil {
		return err
	}
	status, reply, err := c.pool.send(ctx, message, r.reply != nil)
	switch {
	case err != nil:
		return err
	case status/100 != 2:
		refused := &refusal{status: status}
		_ = json.Unmarshal(reply, refused) // the status is enough where there is no message
		return refused
	case r.reply != nil:
		return json.Unmarshal(reply, r.reply)
	}
	return nil
}

// refusal is a reply that is not a success.
type refusal struct {
	status  int
	Message string `json:"message"`
}

func (r *refusal) Error() string {
	text := strings.TrimSpace(fmt.Sprintf("%d %s %.200s", r.status, http.StatusText(r.status), r.Message))
	switch r.status {
	case http.StatusUnauthorized:
		return text + "; user and password must match a type=user section of ari.conf"
	case http.StatusForbidden:
		return text + "; the user's section of ari.conf must have read_only=no and permit this address"
	}
	return text
}

// refused tells whether Asterisk answered with one of the statuses.
func refused(err error, statuses ...int) bool {
	r, ok := errors.AsType[*refusal](err)
	return ok && slices.Contains(statuses, r.status)
}

// gone tells whether a request failed because its channel or bridge no longer
// exists or has left the application.
func gone(err error) bool {
	return refused(err, http.StatusNotFound, http.StatusConflict, http.StatusUnprocessableEntity)
}

func unlessGone(err error) error {
	if gone(err) {
		return nil
	}
	return err
}

// unlessAbsent is unlessGone for the requests on variables, subscriptions and a
// bridge's channels, which may answer 400 when their object goes.
func unlessAbsent(err error) error {
	if refused(err, http.StatusBadRequest) {
		return nil
	}
	return unlessGone(err)
}

// channel is the part of ARI's Channel that is used.
type channel struct {
	ID        string   `json:"id"`
	Name      string   `json:"name"`
	State     string   `json:"state"`
	Caller    callerID `json:"caller"`
	Connected callerID `json:"connected"`
	Dialplan  struct {
		Context string `json:"context"`
		Exten   string `json:"exten"`
		App     string `json:"app_name"`
		Data    string `json:"app_data"`
	} `json:"dialplan"`
}

type callerID struct {
	Name   string `json:"name"`
	Number string `json:"number"`
}

// in tells whether the channel is running Stasis(app), and with what further
// arguments.
func (ch *channel) in(app string) (args []string, ok bool) {
	args = strings.Split(ch.Dialplan.Data, ",")
	return args[1:], strings.EqualFold(ch.Dialplan.App, "Stasis") && args[0] == app
}
