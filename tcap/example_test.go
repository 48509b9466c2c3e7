package tcap_test

import (
	"fmt"
	"time"

	"github.com/inssp/inssp/sccp"
	"github.com/inssp/inssp/tcap"
)

// A wire stands for SCCP: what is sent on it arrives at the far endpoint.
type wire struct{ far *tcap.Endpoint }

func (w *wire) Send(u sccp.Unitdata) error {
	w.far.Unitdata(u)
	return nil
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func Example() {
	var toServer, toClient wire
	mailbox := make(chan tcap.Incoming, 1)
	post := tcap.ReceiverFunc(func(in tcap.Incoming) { mailbox <- in })
	client := tcap.NewEndpoint(tcap.Config{}, &toServer)
	server := tcap.NewEndpoint(tcap.Config{Accept: func(in tcap.Incoming) bool { post(in); return true }}, &toClient)
	toServer.far, toClient.far = server, client

	// The client invokes operation 55.
	id, err := client.Allocate(post)
	check(err)
	defer client.Release(id)
	asking := tcap.Dialogue{LocalID: id, Peer: sccp.PeerAt(200, 191)}
	_, err = asking.Invoke(tcap.Code{Local: 55}, tcap.Class3, 5*time.Second, nil)
	check(err)
	out, err := asking.Begin(time.Now())
	check(err)
	check(client.Send(out)) // save the dialogue before this, to survive a crash

	// The server answers in an End, for which it needs no id of its own.
	var answering tcap.Dialogue
	indications, _ := answering.Receive(<-mailbox)
	invoke := indications[1].Component
	check(answering.Result(invoke.InvokeID, invoke.Code, nil))
	out, err = answering.End()
	check(err)
	check(server.Send(out))

	indications, _ = asking.Receive(<-mailbox)
	fmt.Println(indications[0].Kind)
	fmt.Println(indications[1].Kind, "for operation", indications[1].Operation)
	fmt.Println(asking.State)
	// Output:
	// TC-END
	// TC-RESULT-L for operation 55
	// closed
}
