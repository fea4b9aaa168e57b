from forebay.cli.main import app

app(prog_name="forebay")
